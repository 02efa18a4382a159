"""What is measured on an image: intensity scale, noise and texture period."""
