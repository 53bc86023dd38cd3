package home

import (
	"fmt"
	"io/fs"

	"golang.org/x/sys/windows"
)

// makePrivate gives the home, and all in it, to this user and the system alone.
func makePrivate(dir string, _ fs.FileInfo) error {
	user, err := windows.GetCurrentProcessToken().GetTokenUser()
	if err != nil {
		return err
	}
	descriptor, err := windows.SecurityDescriptorFromString("D:P(A;OICI;FA;;;SY)(A;OICI;FA;;;" + user.User.Sid.String() + ")")
	if err != nil {
		return err
	}
	access, _, err := descriptor.DACL()
	if err != nil {
		return err
	}
	const what = windows.DACL_SECURITY_INFORMATION | windows.PROTECTED_DACL_SECURITY_INFORMATION
	if err := windows.SetNamedSecurityInfo(dir, windows.SE_FILE_OBJECT, what, nil, nil, access, nil); err != nil {
		return fmt.Errorf("cannot keep the home %s from other users: %w", dir, err)
	}
	return nil
}
