"""keras_featurize.py <folder> <weights.h5> <out.npy>: pooled InceptionV3 features with Keras and tf.data."""

import sys

import keras
import numpy as np
import tensorflow as tf

folder, weights, out = sys.argv[1:]
model = keras.applications.InceptionV3(weights=weights, include_top=False, pooling="avg")
images = keras.utils.image_dataset_from_directory(folder, labels=None, image_size=(299, 299), batch_size=16, shuffle=False)
np.save(out, model.predict(images.map(keras.applications.inception_v3.preprocess_input).prefetch(tf.data.AUTOTUNE), verbose=0))
