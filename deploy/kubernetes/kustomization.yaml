apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml, service.yaml, scaling.yaml, network-policy.yaml]
# Build the Dockerfile, push it, and name it here.
images:
  - { name: pixelgate, newName: pixelgate, newTag: 0.1.0 }
