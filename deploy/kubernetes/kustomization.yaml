# Three NATS servers, a primary and its standby. Run ../nats/make-secrets first; see docs/cluster.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: crossbook

resources: [namespace.yaml, ../nats, nats.yaml, venue.yaml]

images:
  - name: crossbook
    newName: crossbook  # where you pushed the image
    newTag: local
