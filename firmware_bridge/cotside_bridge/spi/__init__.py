"""ADS1299 chips on the box's own SPI bus."""
