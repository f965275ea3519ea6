import sys

from dlgp.render.answers import writers

sys.modules[__name__] = writers
