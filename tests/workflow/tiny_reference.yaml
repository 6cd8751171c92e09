# For `make tiny-reference`.
verify: {reference: tests/workflow/tiny_reference}
