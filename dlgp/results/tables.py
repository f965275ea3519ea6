import sys

from dlgp.render.answers import tables

sys.modules[__name__] = tables
