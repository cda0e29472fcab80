"""The scikit-learn estimator. It needs the extra `sklearn`."""

try:
    from .selection.estimator import SubsetRegressor
except ImportError as error:
    raise ImportError('srbench.sklearn needs: pip install "scikit-learn>=1.6"') from error

__all__ = ["SubsetRegressor"]
