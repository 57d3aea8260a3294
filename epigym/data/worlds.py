"""The worlds that `world=` can name. Each has a backend, which decides who is infected."""

OWN_BACKEND = "epigym.sim.backends.native.backend:NativeBackend"

# A settings file can name only these, so opening one never imports code that it chose.
BACKENDS = {"epigym": OWN_BACKEND, "covasim": "epigym.sim.backends.covasim.backend:CovasimBackend"}
