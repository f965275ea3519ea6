from dlgp.reasoning.materialisation import Materialisation

Workspace = Materialisation
