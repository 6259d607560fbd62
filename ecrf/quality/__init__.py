"""What is wrong with the data, and what would show it?"""
