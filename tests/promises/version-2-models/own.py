from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer


def flat_lda():
    flatten = FunctionTransformer(lambda epochs: epochs.reshape(len(epochs), -1))
    return make_pipeline(flatten, LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"))
