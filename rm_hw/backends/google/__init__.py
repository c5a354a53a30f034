"""Google's Quantum Engine, and the local virtual one."""
