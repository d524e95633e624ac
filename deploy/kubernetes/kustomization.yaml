# Written by `cellhaul deploy kubernetes`, which also makes image/ and secrets/.
# Apply it with `kubectl apply --server-side --kustomize .`

apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - secrets/secrets.yaml
  - cellhaul.yaml
