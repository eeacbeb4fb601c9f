"""Today's build keeps the two promises: what a release offered still works, and what it stored still opens.

Each folder that is named for a version was written by that release, through record.py, and is never edited.
"""
