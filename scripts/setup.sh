# Shared by scripts/demo and scripts/test, which source it from the root of the checkout.
# shellcheck shell=bash

# What Qt and OpenGL load on Linux, each with the Debian package that has it.
QT_LIBRARIES="
    libGL.so.1:libgl1 libEGL.so.1:libegl1 libGLX_mesa.so.0:libglx-mesa0
    libglib-2.0.so.0:libglib2.0-0 libdbus-1.so.3:libdbus-1-3 libfontconfig.so.1:libfontconfig1
    libxkbcommon-x11.so.0:libxkbcommon-x11-0 libxcb-cursor.so.0:libxcb-cursor0
    libxcb-icccm.so.4:libxcb-icccm4 libxcb-keysyms.so.1:libxcb-keysyms1
    libxcb-shape.so.0:libxcb-shape0"

has() { command -v "$1" >/dev/null; }

has_display() { [ "$(uname)" != Linux ] || [ -n "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]; }

# Install Debian packages where that needs no password; otherwise name them and fail.
install_packages() {
    [ $# -gt 0 ] || return 0
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    [ "$(id -u)" = 0 ] || apt=(sudo -n "${apt[@]}")
    if has apt-get && "${apt[@]}" --version >/dev/null 2>&1; then
        echo "Installing system packages: $*"
        "${apt[@]}" update || true  # one dead source does not stop the others
        "${apt[@]}" install -y --no-install-recommends "$@" >/dev/null && return
    fi
    echo "Some system packages are missing. Install them and try again; on Debian or Ubuntu:" >&2
    echo "    sudo apt-get install $*" >&2
    return 1
}

# Make sure that Qt can open a window, on a virtual screen if there is no real one.
set_up_qt() {
    [ "$(uname)" = Linux ] || return 0
    local present entry missing=()
    present=$(PATH=$PATH:/sbin:/usr/sbin ldconfig -p 2>/dev/null) || return 0
    for entry in $QT_LIBRARIES; do
        [[ $present == *"${entry%:*}"* ]] || missing+=("${entry#*:}")
    done
    [ -n "$(ls /usr/share/fonts 2>/dev/null)" ] || missing+=(fonts-dejavu-core)
    has_display || { has Xvfb && has xauth; } || missing+=(xvfb xauth)
    install_packages "${missing[@]}"
}

find_python() {
    local name
    for name in ${PYTHON:-python3 python3.13 python3.12 python3.11}; do
        if "$name" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$name"
            return
        fi
    done
    return 1
}

# Install the checkout in .venv with napari, and the dependency groups given as arguments.
set_up_venv() {
    local python group groups=() stamp
    if [ ! -x .venv/bin/python ]; then
        find_python >/dev/null || install_packages python3 python3-venv || true
        if ! python=$(find_python); then
            echo "Python 3.11 or newer is needed, with venv. Set PYTHON to its path." >&2
            return 1
        fi
        "$python" -m venv .venv
    fi
    stamp=.venv/installed-$(echo "$PWD $*" | cat - pyproject.toml | cksum | cut -d' ' -f1)
    if [ ! -e "$stamp" ]; then
        echo "Installing napari-dg3pd and napari in .venv; the first time takes a few minutes."
        for group in "$@"; do groups+=(--group "$group"); done
        .venv/bin/python -m pip install --quiet "pip>=25.1"  # for dependency groups
        .venv/bin/python -m pip install --quiet --editable ".[all]" ${groups[@]+"${groups[@]}"}
        touch "$stamp"
    fi
}
