"""Write files and pages for users."""
