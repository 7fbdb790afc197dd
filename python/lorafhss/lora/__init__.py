"""The LoRa physical layer."""
