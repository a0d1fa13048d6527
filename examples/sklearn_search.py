"""Tune a pipeline with EDASearchCV, and with RandomizedSearchCV on the same space and folds."""

from scipy.stats import loguniform, randint
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.model_selection import RandomizedSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from eda_adapters import EDASearchCV

X, y = load_digits(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X / 16, y, train_size=400, random_state=0)

model = make_pipeline(PCA(svd_solver="full"), SVC())
shared = {
    "pca__n_components": randint(2, 50),
    "svc__C": loguniform(1e-3, 1e3),
    "svc__gamma": loguniform(1e-5, 1e1),
}
space = [
    {"svc__kernel": ["rbf"], **shared},
    {"svc__kernel": ["poly"], "svc__degree": [2, 3, 4, 5], **shared},
]

for search_class in (RandomizedSearchCV, EDASearchCV):
    search = search_class(model, space, n_iter=40, cv=3, random_state=0).fit(X_train, y_train)
    print(search_class.__name__)
    print(f"  cross-validated accuracy  {search.best_score_:.4f}")
    print(f"  accuracy on held-out data {search.score(X_test, y_test):.4f}")
    for name, value in search.best_params_.items():
        print(f"  {name} = {value:.4g}" if isinstance(value, float) else f"  {name} = {value}")
