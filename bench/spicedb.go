package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"

	"github.com/tacnode/tacnode"
)

// schema asks for reachability only: SpiceDB has no shortest paths and no trust.
const schema = `definition person {
	relation friend: person
	permission within1 = friend
	permission within2 = friend + friend->within1
	permission within3 = friend + friend->within2
	permission within4 = friend + friend->within3
}`

const presharedKey = "bench"

type spiceDB struct {
	database    *postgres
	server      *exec.Cmd
	connection  *grpc.ClientConn
	permissions v1.PermissionsServiceClient
	// loaded names the revision that has all the edges.
	loaded *v1.ZedToken
}

func startSpiceDB(ctx context.Context, binary string, g *graph) (_ *spiceDB, err error) {
	s := &spiceDB{}
	if s.database, err = startPostgres(ctx); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, s.stop())
		}
	}()
	command := func(args ...string) *exec.Cmd {
		common := []string{"--datastore-engine=postgres", "--datastore-conn-uri=" + s.database.uri(), "--skip-release-check", "--log-level=error"}
		return exec.CommandContext(ctx, binary, append(args, common...)...)
	}
	if output, err := command("datastore", "migrate", "head").CombinedOutput(); err != nil {
		return nil, fmt.Errorf("preparing SpiceDB's database: %w\n%s", err, output)
	}
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	server := command("serve", "--grpc-addr="+address, "--grpc-preshared-key="+presharedKey, "--metrics-enabled=false", "--telemetry-endpoint=")
	server.Stderr = os.Stderr
	if err := server.Start(); err != nil {
		return nil, err
	}
	s.server = server
	s.connection, err = grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithDefaultCallOptions(grpc.WaitForReady(true)))
	if err != nil {
		return nil, err
	}
	s.permissions = v1.NewPermissionsServiceClient(s.connection)
	return s, s.load(ctx, g)
}

func authorized(ctx context.Context) context.Context {
	return metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+presharedKey)
}

func object(name tacnode.Name) *v1.ObjectReference {
	return &v1.ObjectReference{ObjectType: "person", ObjectId: string(name)}
}

func (s *spiceDB) load(ctx context.Context, g *graph) error {
	ctx, cancel := context.WithTimeout(authorized(ctx), 5*time.Minute)
	defer cancel()
	if _, err := v1.NewSchemaServiceClient(s.connection).WriteSchema(ctx, &v1.WriteSchemaRequest{Schema: schema}); err != nil {
		return fmt.Errorf("writing SpiceDB's schema: %w", err)
	}
	const perWrite = 1000
	for edges := range slices.Chunk(g.edges, perWrite) {
		write := &v1.WriteRelationshipsRequest{}
		for _, edge := range edges {
			write.Updates = append(write.Updates, &v1.RelationshipUpdate{
				Operation:    v1.RelationshipUpdate_OPERATION_TOUCH,
				Relationship: &v1.Relationship{Resource: object(edge.From), Relation: "friend", Subject: &v1.SubjectReference{Object: object(edge.To)}},
			})
		}
		written, err := s.permissions.WriteRelationships(ctx, write)
		if err != nil {
			return fmt.Errorf("loading SpiceDB: %w", err)
		}
		s.loaded = written.GetWrittenAt()
	}
	// Without statistics, PostgreSQL would plan for an empty table.
	return s.database.run(ctx, "psql", s.database.uri(), "--command=VACUUM ANALYZE")
}

// checker asks at one fixed revision, so that SpiceDB's cache serves every repeat.
func (s *spiceDB) checker(r request) func(context.Context) error {
	question := &v1.CheckPermissionRequest{
		Consistency: &v1.Consistency{Requirement: &v1.Consistency_AtExactSnapshot{AtExactSnapshot: s.loaded}},
		Resource:    object(r.owner.name), Permission: "within" + strconv.Itoa(r.depth),
		Subject: &v1.SubjectReference{Object: object(r.requester.name)},
	}
	return func(ctx context.Context) error {
		answer, err := s.permissions.CheckPermission(authorized(ctx), question)
		if err == nil && answer.GetPermissionship() != v1.CheckPermissionResponse_PERMISSIONSHIP_HAS_PERMISSION {
			err = fmt.Errorf("SpiceDB finds no path from %s to %s", r.owner.name, r.requester.name)
		}
		return err
	}
}

func (s *spiceDB) stop() (err error) {
	if s.connection != nil {
		err = s.connection.Close()
	}
	if s.server != nil {
		_ = s.server.Process.Kill() // it has ended already if the run was interrupted
		_ = s.server.Wait()
	}
	return errors.Join(err, s.database.stop())
}
