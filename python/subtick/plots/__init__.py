"""Pictures. They need matplotlib, which loads only when one is drawn."""
