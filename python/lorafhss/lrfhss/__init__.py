"""The LR-FHSS physical layer."""
