# The build context is dist/cloud. ONNX Runtime's CUDA provider needs CUDA 13 and cuDNN 9.
FROM node:24-bookworm AS native
WORKDIR /opt/nodejs
COPY native/package.json .
RUN npm install --ignore-scripts --omit=dev @tensorflow/tfjs-node@4.22.0

# The install script downloads the CUDA provider, and npm does not run it unasked.
WORKDIR /opt/nodejs/node_modules/onnxruntime-node
RUN node script/install \
 && rm -rf bin/napi-v6/darwin bin/napi-v6/win32 bin/napi-v6/linux/arm64

# For users' TensorFlow models, which run on the CPU. Its script downloads libtensorflow, and builds the binding
# where there is none to download. Nothing here may load it: that hangs or crashes under emulation on Apple silicon.
WORKDIR /opt/nodejs/node_modules/@tensorflow/tfjs-node
RUN npm run install \
 && ls lib/napi-v*/tfjs_binding.node deps/lib/libtensorflow.so*

FROM nvidia/cuda:13.0.1-cudnn-runtime-ubuntu24.04
COPY --from=native /usr/local/bin/node /usr/local/bin/node
COPY --from=native /opt/nodejs/node_modules /opt/nodejs/node_modules

# Without one of the CUDA provider's libraries, a job would run on the CPU at a GPU's price. The provider opens cuDNN
# by name as it runs, so ldd does not list that one. libcuda.so.1 is the driver's, which the host mounts.
WORKDIR /opt/nodejs/node_modules/onnxruntime-node/bin/napi-v6/linux/x64
SHELL ["/bin/bash", "-o", "pipefail", "-c"]
RUN cudnn=$(ldconfig -p | awk '$1 == "libcudnn.so.9" { path = $NF } END { print path }') \
 && libraries=$(ldd ./libonnxruntime_providers_cuda.so "${cudnn:?libcudnn.so.9 not found}") \
 && awk '/not found/ && $1 != "libcuda.so.1" { print; exit 1 }' <<< "$libraries"

COPY library /opt/nodejs/node_modules/graft-vision
COPY assets /opt/nodejs/node_modules/graft-vision/dist/cloud/assets
COPY functions/container /opt/graft
ENV NODE_PATH=/opt/nodejs/node_modules ORT_DISABLE_TELEMETRY=1 UV_THREADPOOL_SIZE=16
WORKDIR /opt/graft
# The base image's "ubuntu".
USER 1000
# NVIDIA's entry point prints a banner into the JSON log.
ENTRYPOINT []
