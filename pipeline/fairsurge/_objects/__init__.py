"""A spec as typed objects that users build, and the JSON Schema that is made from them.

These classes only describe the keys. `_spec/sections` checks the values, and
tests/api/test_keys.py keeps the two in step.
"""
