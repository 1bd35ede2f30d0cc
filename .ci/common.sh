# Sourced by the scripts beside it. Copies the working tree to a temporary folder and goes there,
# so that a run leaves nothing behind and sees no ignored file.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The tests run one process a core already.
export OPENBLAS_NUM_THREADS=1
export PIP_DISABLE_PIP_VERSION_CHECK=1
unset PYTHONPATH

step() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

# Runs the README's one command that makes an environment and has this word.
readme_command() {
    local found
    found=$(grep "^python3 -m venv .*$1" README.md)
    [ "$(wc -l <<<"$found")" -eq 1 ] || { echo "README.md has several commands with '$1'" >&2; return 1; }
    bash -c "$found"
}

mkdir "$work/source"
cd "$root"
git ls-files -z --cached --others --exclude-standard |
    while IFS= read -r -d '' file; do [ ! -e "$file" ] || printf '%s\0' "$file"; done |
    tar -c --null -T - -f - | tar -x -f - -C "$work/source"
cd "$work/source"
