"""What makes loops fast: compiling, SIMD lanes and threads. It knows nothing of images."""
