"""Workbooks. calamine reads their values, and a module for each format finds what calamine leaves out."""
