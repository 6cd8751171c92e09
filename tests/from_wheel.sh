#!/usr/bin/env bash
# Build the wheel, install it away from the checkout, and make the tiny config's figures with it.
# With an argument, install that instead, and its dependencies afresh: bash tests/from_wheel.sh git+file://$PWD
set -euo pipefail
checkout=$(realpath "$(dirname "$0")/..")
place=$(mktemp -d)
trap 'rm -rf "$place"' EXIT

cd "$place"
"$checkout/.venv/bin/python" -m venv environment
if (($#)); then
    environment/bin/pip install --quiet --disable-pip-version-check "$1"
else
    (cd "$checkout" && .venv/bin/hatchling build --target wheel --directory "$place/dist")
    environment/bin/pip install --quiet --disable-pip-version-check --no-deps dist/*.whl
    # Borrow the locked dependencies. A path that is added this way does not bring the editable checkout.
    echo "$checkout"/.venv/lib/python*/site-packages >"$(echo environment/lib/python*/site-packages)/borrowed.pth"
fi

environment/bin/recon init .
environment/bin/recon reproduce "my paper" paper --configfile config/tiny.yaml --cores 2
for number in {1..8}; do
    test -s "my paper/results/figures/paper/figure$number.png"
    test -s "my paper/results/figures/paper/figure$number.pdf"
done
test -s "my paper/results/tables/paper_errors.csv"
grep '"commit"' "my paper/results/manifest.json"
environment/bin/recon reproduce "my paper" report --configfile config/tiny.yaml --dry-run &>plan.txt
environment/bin/python -c 'from recon.core import paths; assert paths.ROOT.name == "bundled" and any(paths.SHIPPED_REFERENCE.iterdir())'
echo "The installed package made the paper's figures."
