"""Emulated boards, fault injection, the rig and the benchmarks."""
