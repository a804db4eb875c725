import numpy as np

from models.activities import autoencoder


def test_one_violent_window_does_not_make_the_descent_diverge():
    rng = np.random.default_rng(0)
    clips = rng.normal(size=(20, 8, 42)).astype(np.float32)
    clips[3, 4] = 200
    rows, weights, start = np.vstack(clips), autoencoder.LossWeights(), autoencoder.untrained(rng)
    trained, wanted = (
        autoencoder.train(start, clips, weights, 300, rng),
        autoencoder.targets(clips, weights),
    )
    assert autoencoder.loss(trained, rows, wanted)[0] < autoencoder.loss(start, rows, wanted)[0]
