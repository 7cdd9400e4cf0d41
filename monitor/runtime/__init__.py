"""What any long-running process needs: background tasks, batches, logs and failures."""
