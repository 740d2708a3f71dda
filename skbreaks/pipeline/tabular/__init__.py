"""The estimators for scikit-learn, which take a dated table and its target."""
