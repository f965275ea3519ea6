"""The former name."""

from dlgp.stores.deadline import enforcing_timeout

impatient = enforcing_timeout
