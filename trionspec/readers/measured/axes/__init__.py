"""What was stepped from spectrum to spectrum: from headings and files' names to named axes in our units."""
