# Sourced by bin/demo and bin/test: installs this checkout into .venv, unless it is there already.
# PYTHON names another interpreter than that of .python-version, and SCELINE_VENV another place for it all.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${SCELINE_VENV:-$root/.venv}
cd "$root"

# Changed Python files are only copied. Any other change, and a file that comes or goes, needs a build.
sources=$(
    {
        echo "${SCELINE_BOUNDSCHECK:-} ${SCELINE_CFLAGS:-}"
        find sceline -name '*.py' | sort
        find sceline -type f ! -name '*.py' ! -name '*.pyc' ! -name '*.so' -exec cksum {} + | sort
        cksum setup.py pyproject.toml sceline/_version.py
    } | cksum
)
if [ "$(cat "$venv/sceline-sources" 2>/dev/null)" = "$sources" ]; then
    packages=$("$venv/bin/python" -c 'import sysconfig; print(sysconfig.get_path("platlib"))')
    find sceline -name '*.py' | while read -r file; do
        cmp -s "$file" "$packages/$file" || cp "$file" "$packages/$file"
    done
else
    echo "Building sceline into $venv; this takes a minute or two." >&2
    [ -x "$venv/bin/pip" ] || "${PYTHON:-python$(cat .python-version)}" -m venv "$venv"
    rm -rf build/lib.*  # setuptools would ship modules that have since been deleted
    # pip's warnings would bury what follows, so its output is shown only if it fails.
    "$venv/bin/pip" install --disable-pip-version-check ".[test]" >"$venv/pip.log" 2>&1 || {
        cat "$venv/pip.log" >&2
        exit 1
    }
    echo "$sources" >"$venv/sceline-sources"
fi
export PATH="$venv/bin:$PATH"
