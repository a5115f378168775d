"""TO DO"""
