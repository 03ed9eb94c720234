"""What all estimators share: a fit that succeeds whole or changes nothing, and their summary."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from copy import copy
from functools import wraps
from typing import Any, ClassVar, Concatenate, ParamSpec, Self, TypeVar

from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from spagen_df.errors import warns_once
from spagen_df.inputs.parameters import Rule, check_values
from spagen_df.presentation.summary import Summary


class Estimator(BaseEstimator, ABC):
    _rules: ClassVar[Mapping[str, Rule]]
    _fitted_parameters: dict[str, Any]

    def summary(self) -> None:
        """Print the finding and the main tables, as the `spagen` command does.

        In a notebook, a fitted estimator shows its finding, a table and its plot by itself.

        Examples
        --------
        >>> import spagen_df as sg
        >>> sg.CloneFilter().fit(sg.load_example()).summary()
        Individuals: 300 are kept, and 0 left out as repeats.
        """
        print(self._as_fitted()._summarise().as_text(), end="")

    def _as_fitted(self) -> Self:
        """A copy with the parameters that gave its results, whatever was set since."""
        check_is_fitted(self)
        fitted = copy(self)
        fitted.__dict__.update(self._fitted_parameters)
        return fitted

    @property
    def _gives_pandas(self) -> bool:
        """Whether `set_output` asks for that. scikit-learn would assume the same rows."""
        output = getattr(self, "_sklearn_output_config", {}).get("transform")
        return (output or get_config()["transform_output"]) == "pandas"

    @abstractmethod
    def _summarise(self) -> Summary:
        """Its findings, tables and plot, from `presentation`."""

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted_parameters")

    @property
    def _repr_html_(self) -> Callable[[], str]:
        """Before `fit`, it is scikit-learn's diagram."""
        if not self.__sklearn_is_fitted__():
            return super()._repr_html_
        return lambda: (fitted := self._as_fitted())._summarise().as_html(repr(fitted))

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        if not self.__sklearn_is_fitted__():
            return super()._repr_mimebundle_(**options)
        return {"text/plain": repr(self), "text/html": self._repr_html_()}


Fitted = TypeVar("Fitted", bound=Estimator)
Arguments = ParamSpec("Arguments")


def all_or_nothing(
    fit: Callable[Concatenate[Fitted, Arguments], Fitted],
) -> Callable[Concatenate[Fitted, Arguments], Fitted]:
    """For `fit`: check the parameters, fit a copy, and take over its results at the end.

    After an error or an interrupt, the estimator still has its earlier results, or none.
    """

    @wraps(fit)
    def call(self: Fitted, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Fitted:
        parameters = self.get_params()
        check_values(parameters, self._rules)
        fitted = warns_once(fit)(copy(self), *args, **kwargs)
        self.__dict__.update(vars(fitted), _fitted_parameters=parameters)
        return self

    return call
