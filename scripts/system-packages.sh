#!/bin/sh
# Check for what pip cannot install: a C compiler for FEniCSx's forms, and the graphics libraries
# that gmsh links to. As root with apt, install what is missing; otherwise say how.
# Usage: system-packages.sh PYTHON

missing=
command -v cc >/dev/null || missing="gcc libc6-dev"
"$1" -c "import gmsh" 2>/dev/null ||
    missing="$missing libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1"
[ -z "$missing" ] && exit 0

if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    echo "Installing system packages: $missing"
    # shellcheck disable=SC2086
    apt-get update -qq && DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends $missing && exit 0
fi

# Not an error: HHO on any mesh but fx.mesh.polygon's works without them.
cat >&2 <<END
Some system packages are missing (see docs/install.md). On Debian or Ubuntu:
    sudo apt-get install $missing
END
