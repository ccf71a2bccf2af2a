"""What the monitor needs of its host: cores, disk space, folders and spreadsheets."""
