#!/usr/bin/env bash
# Build the wheel, install it away from the checkout, and make the tiny config's figures with it.
# With an argument, install that instead: bash tests/from_wheel.sh git+file://$PWD
set -euo pipefail
checkout=$(realpath "$(dirname "$0")/..")
place=$(mktemp -d)
trap 'rm -rf "$place"' EXIT

(cd "$checkout" && .venv/bin/hatchling build --target wheel --directory "$place/dist")
cd "$place"
"$checkout/.venv/bin/python" -m venv environment
# The locked versions, so that a new release elsewhere cannot fail this check.
sed -nE 's/^([a-z0-9].*) \\$/\1/p' "$checkout/requirements/run.txt" >versions.txt
environment/bin/pip install --quiet --disable-pip-version-check -c versions.txt "${1:-$(echo dist/*.whl)}"

cp "$checkout/config/tiny.yaml" .
environment/bin/recon reproduce "my paper" paper --configfile tiny.yaml --cores 2 --quiet all
for number in {1..8}; do
    test -s "my paper/results/figures/paper/figure$number.png"
    test -s "my paper/results/figures/paper/figure$number.pdf"
done
test -s "my paper/results/tables/paper_errors.csv"
grep '"commit"' "my paper/results/manifest.json"
environment/bin/recon reproduce "my paper" report --configfile tiny.yaml --dry-run --quiet all
echo "The installed package made the paper's figures."
