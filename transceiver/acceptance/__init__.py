"""`oddm doctor --test`: what a radio really does on this computer. docs/doctor.md lists the checks."""
