import sys

from dlgp.render.answers import frames

sys.modules[__name__] = frames
