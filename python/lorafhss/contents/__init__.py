"""What LoRaWAN and Meshtastic frames say."""
