#!/bin/sh
# Print the path of a Python that can hold the FEniCSx wheel, or say what to install.
# Looks at $PYTHON if it is set; otherwise on PATH, among pyenv's versions, and through uv.

# Run each candidate: a pyenv shim on PATH may fail, and Debian ships venv's pip separately.
try() {
    "$1" -c '
import ensurepip, sys, sysconfig, venv
assert sys.version_info >= (3, 12) and sys.implementation.name == "cpython"
assert not sysconfig.get_config_var("Py_GIL_DISABLED")
print(sys.executable)' 2>/dev/null </dev/null && exit 0
}

if [ -n "${PYTHON:-}" ]; then
    try "$PYTHON"
    echo "PYTHON=$PYTHON is not a Python 3.12 or newer with venv and ensurepip." >&2
    exit 1
fi

# The oldest comes first, since the pinned versions were tested on it.
for name in python3.12 python3.13 python3.14 python3 python; do
    try "$name"
done
pyenv_root=$(pyenv root 2>/dev/null) || pyenv_root=${PYENV_ROOT:-$HOME/.pyenv}
for python in "$pyenv_root"/versions/3.*/bin/python3; do
    try "$python"
done
if command -v uv >/dev/null; then
    try "$(uv python find --system '>=3.12' 2>/dev/null)"
fi

cat >&2 <<'END'
fxplates needs Python 3.12 or newer, with venv, and none was found. Install one, for example:
    sudo apt-get install python3 python3-dev python3-venv    (Ubuntu 24.04, Debian 13 or newer)
    pyenv install 3.12
    uv python install 3.12
Then run make again, or name it: make PYTHON=/path/to/python3.12
END
exit 1
