# Sourced by the slow checks: `use_tools PACKAGE...` installs into a virtual environment in $scratch.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

use_tools() {
    python3 -m venv "$scratch/tools"
    . "$scratch/tools/bin/activate"
    pip install --quiet "$@"
}
