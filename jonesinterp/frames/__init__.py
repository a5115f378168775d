"""Finding a continuous frame for a plane of slots, and choosing the frame of the output."""
