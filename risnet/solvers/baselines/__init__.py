"""The methods that papers compare with, each as its authors give it."""
