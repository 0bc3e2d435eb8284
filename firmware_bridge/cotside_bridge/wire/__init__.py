"""The Cotside wire protocol. docs/wire-protocol.md is its specification."""
