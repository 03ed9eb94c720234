"""Results as people read them: sentences, tables with words for headers, and their files.

It knows a fitted estimator only by its public attributes.
"""
