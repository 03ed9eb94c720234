"""How a fitted estimator shows itself, at the prompt and in a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from typing import Any, Self

from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from spagen_df.presentation.summary import Summary


class SummarisedEstimator(BaseEstimator, ABC):
    def summary(self) -> None:
        """Print the finding and the main tables, as the `spagen` command does.

        In a notebook, a fitted estimator shows its finding, a table and its plot by itself.

        Examples
        --------
        >>> import spagen_df as sg
        >>> sg.CloneFilter().fit(sg.load_example()).summary()
        Individuals: 300 are kept, and 0 left out as repeats.
        """
        check_is_fitted(self)
        print(self._as_fitted()._summarise().as_text(), end="")

    def _parameters_for_fit(self) -> dict[str, Any]:
        """They are kept, so that a later `set_params` does not relabel the results."""
        self._fitted_parameters = self.get_params()
        return dict(self._fitted_parameters)

    def _as_fitted(self) -> Self:
        fitted = copy(self)
        for name, value in getattr(self, "_fitted_parameters", {}).items():
            setattr(fitted, name, value)
        return fitted

    @abstractmethod
    def _summarise(self) -> Summary:
        """Its findings, tables and plot, from `presentation`."""

    @property
    def _is_fitted(self) -> bool:
        return any(name.endswith("_") and not name.startswith("__") for name in vars(self))

    @property
    def _repr_html_(self) -> Callable[[], str]:
        """Before `fit`, it is scikit-learn's diagram."""
        if not self._is_fitted:
            return super()._repr_html_
        return lambda: (fitted := self._as_fitted())._summarise().as_html(repr(fitted))

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        if not self._is_fitted:
            return super()._repr_mimebundle_(**options)
        return {"text/plain": repr(self), "text/html": self._repr_html_()}
