"""Who gets in, what they may reach, and the uploads and jobs that run for them."""
