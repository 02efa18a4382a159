"""What is measured on an image: intensity scale, noise, texture period and damage."""
